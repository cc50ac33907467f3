/* The WebSocket: logging in, requests, the pushed status, and knowing when that is stale. */
import { Problem } from './problem.js';
/** @import {Status} from './types.js' */

const ROLES = ['read', 'control', 'service'];
const TOKEN_KEY = 'lumend-token';
/* The daemon pushes its status twice a second. */
const STALE_MS = 2500;
const DEAD_MS = 10000;
const RETRY_MS = 1000;

export class Link {
  /** @type {'connecting' | 'login' | 'live' | 'lost'} */
  phase = 'connecting';
  /** @type {?Status} Null whenever the phase is not 'live' */
  status = null;
  /** Why the last token was refused */
  refusal = '';
  role = '';
  /** Of the last log-in that succeeded. It outlives the socket, for the emergency stop. */
  token = sessionStorage.getItem(TOKEN_KEY) ?? '';

  /** @type {?WebSocket} */
  #socket = null;
  /** @type {Map<number, {resolve: (body: any) => void, reject: (problem: Problem) => void}>} */
  #pending = new Map();
  /** @type {((status: ?Status) => void)[]} */
  #watchers = [];
  /** @type {number[]} */
  #timers = [];
  #lastId = 0;

  /** @param {(status: ?Status) => void} watcher Told of each status, and of each loss of it */
  watch(watcher) {
    this.#watchers.push(watcher);
  }

  /** @param {string} role */
  may(role) {
    return this.status !== null && ROLES.indexOf(this.role) >= ROLES.indexOf(role);
  }

  /**
   * Nothing is queued or sent again: what was asked of one connection never reaches the next.
   * @param {string} method
   * @param {string} path Under /api/v1
   * @param {object} [body]
   */
  request(method, path, body) {
    return this.#send({ method, path: `/api/v1${path}`, body });
  }

  connect(token = this.token) {
    const url = new URL('api/v1/ws', location.href);
    url.protocol = url.protocol.replace('http', 'ws');
    this.#close();
    this.#socket = new WebSocket(url);
    this.#socket.onopen = () => this.#logIn(token);
    this.#socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
    this.#socket.onclose = () => this.#retry();
    this.#expectStatus();
  }

  logOut() {
    this.#keepToken('');
    this.#askForToken('');
  }

  /**
   * @param {object} message
   * @returns {Promise<any>}
   */
  #send(message) {
    return new Promise((resolve, reject) => {
      if (this.#socket?.readyState !== WebSocket.OPEN) throw new Problem();
      this.#pending.set(++this.#lastId, { resolve, reject });
      this.#socket.send(JSON.stringify({ id: this.#lastId, ...message }));
    });
  }

  /** @param {{id: ?number, status: number, event?: string, body: any}} message */
  #receive({ id, status, event, body }) {
    if (event === 'status' && this.role) {
      this.#expectStatus();
      this.#publish('live', body);
    }
    if (event) return;
    /* A first message that holds no token is refused unread, so without its id. */
    const asker = this.#pending.get(id ?? this.#lastId);
    this.#pending.delete(id ?? this.#lastId);
    if (status < 400) asker?.resolve(body);
    else asker?.reject(new Problem(status, body));
  }

  /** @param {string} token */
  async #logIn(token) {
    try {
      /* Any request shows whether a token is needed, where an empty token would count as a guess. */
      const reply = await (token ? this.#send({ token }) : this.request('GET', '/power'));
      this.role = reply.role ?? 'service';
      this.#keepToken(token);
      this.#publish('live', await this.request('GET', '/status'));
    } catch (error) {
      const { status, message } = Problem.from(error);
      if (!status) return;
      if (status === 401 && token === this.token) this.#keepToken('');
      this.#askForToken(token ? message : '');
    }
  }

  /** @param {string} token */
  #keepToken(token) {
    this.token = token;
    sessionStorage.setItem(TOKEN_KEY, token);
  }

  /** @param {string} refusal */
  #askForToken(refusal) {
    this.#close();
    this.refusal = refusal;
    this.#publish('login', null);
  }

  /* A cable that is pulled closes no socket, so silence counts as a loss too. */
  #expectStatus() {
    this.#timers.forEach(clearTimeout);
    this.#timers = [
      setTimeout(() => this.#publish('lost', null), STALE_MS),
      setTimeout(() => this.#retry(), DEAD_MS),
    ];
  }

  #retry() {
    this.#close();
    this.#timers = [setTimeout(() => this.connect(), RETRY_MS)];
    this.#publish('lost', null);
  }

  #close() {
    const socket = this.#socket;
    if (socket) socket.onopen = socket.onmessage = socket.onclose = null;
    socket?.close();
    this.#socket = null;
    this.role = '';
    this.#timers.forEach(clearTimeout);
    for (const asker of this.#pending.values()) asker.reject(new Problem());
    this.#pending.clear();
  }

  /**
   * @param {Link['phase']} phase
   * @param {?Status} status
   */
  #publish(phase, status) {
    this.phase = phase;
    this.status = status;
    for (const watcher of this.#watchers) watcher(status);
  }
}
