/** A request that the daemon refused or never answered. */
export class Problem extends Error {
  /**
   * @param {number} status HTTP's, or 0 for no answer
   * @param {?{detail?: string}} body
   */
  constructor(status = 0, body = null) {
    super(body?.detail ?? (status ? `the answer was HTTP ${status}` : 'the daemon did not answer'));
    this.status = status;
  }

  /**
   * Any other error is a bug in the page, and is thrown on.
   * @param {unknown} error
   */
  static from(error) {
    if (error instanceof Problem) return error;
    throw error;
  }
}
