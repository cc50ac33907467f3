/* Small parts that several panels share. */
import { html, setText } from './dom.js';
import { UNKNOWN } from './format.js';
import { Problem } from './problem.js';

/**
 * Fills a <dl> with labelled values. With no subject, each shows as unknown.
 * @template T
 * @param {Element} parent
 * @param {[label: string, unit: string, text: (subject: T) => string][]} rows
 * @returns {(subject: T | null | undefined) => void}
 */
export function readings(parent, rows) {
  const values = rows.map(([label, unit]) => {
    const value = html('span', {}, UNKNOWN);
    parent.append(html('div', {}, html('dt', {}, label), html('dd', {}, value, html('small', {}, unit))));
    return value;
  });
  return (subject) => rows.forEach(([, , text], i) => setText(values[i], subject ? text(subject) : UNKNOWN));
}

/**
 * @param {HTMLElement} note
 * @param {string} text
 * @param {boolean} failed
 */
export function say(note, text, failed = false) {
  note.classList.toggle('failed', failed);
  setText(note, text);
}

/**
 * Does what the user asked for, and notes the text that it returns, or why it was refused.
 * @param {HTMLElement} note
 * @param {() => Promise<unknown>} action
 */
export async function attempt(note, action) {
  try {
    const result = await action();
    say(note, typeof result === 'string' ? result : '');
  } catch (error) {
    say(note, Problem.from(error).message, true);
  }
}

/**
 * @param {string} verb
 * @param {string} object What it acts on, for those who cannot see what stands beside it
 * @param {() => void} action
 */
export function button(verb, object, action) {
  const element = html('button', { type: 'button', 'aria-label': `${verb} ${object}` }, verb);
  element.addEventListener('click', action);
  return element;
}

/**
 * A button that acts on its second press. A double click or a held key counts as one.
 * @param {string} object
 * @param {() => void} action
 */
export function deleteButton(object, action) {
  const element = html('button', { type: 'button' });
  /** @param {boolean} armed */
  const arm = (armed) => {
    element.className = armed ? 'danger' : 'quiet';
    element.textContent = armed ? 'Confirm' : 'Delete';
    element.setAttribute('aria-label', `${armed ? 'Confirm deleting' : 'Delete'} ${object}`);
  };

  element.addEventListener('click', (event) => {
    if (event.detail > 1) return;
    const armed = element.className === 'danger';
    arm(!armed);
    if (armed) action();
  });
  element.addEventListener('keydown', (event) => {
    if (event.repeat && event.key === 'Enter') event.preventDefault();
  });
  element.addEventListener('blur', () => arm(false));
  arm(false);
  return element;
}

/**
 * Lets a button open a hidden file input, which takes the same file twice in a row too.
 * @param {HTMLElement} opener
 * @param {HTMLInputElement} input
 * @param {(files: File[]) => void} take
 */
export function fileChooser(opener, input, take) {
  opener.addEventListener('click', () => input.click());
  input.addEventListener('change', () => {
    const files = [...input.files ?? []];
    input.value = '';
    if (files.length) take(files);
  });
}
