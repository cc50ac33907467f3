/* Uploading patterns, by drag and drop or from the file dialog. */
import { byId, find } from './dom.js';
import { counted } from './format.js';
import { lane, upload } from './http.js';
import { Problem } from './problem.js';
import { fileChooser, say } from './widgets.js';
/** @import {Link} from './link.js' */

const EXAMPLES = {
  fringes: { generator: 'grating', shape: 'sine', period: 136, shift_per_column: 1.5, columns: 512 },
  hadamard: { generator: 'hadamard', size: 64, ordering: 'sequency' },
  ramp: { generator: 'ramp', along: 'columns', columns: 256 },
};
/* The one format that the daemon cannot tell from the content. */
const RAW = /\.(raw|bin|u16)$/i;
/* Of the 64 that a name may have, which leaves room for a number. */
const MAX_STEM = 58;

/**
 * @param {string} fileName
 * @param {string[]} taken
 */
function nameFor(fileName, taken) {
  const stem = fileName.replace(/\.[^.]*$/, '').normalize('NFKD').replace(/\p{M}/gu, '')
    .replace(/[^\w.-]+/g, '-').replace(/^[.-]+|-+$/g, '').slice(0, MAX_STEM) || 'pattern';
  let name = stem;
  for (let i = 2; taken.includes(name); i++) name = `${stem}-${i}`;
  return name;
}

/** @param {File} file */
function optionsFor(file) {
  const query = new URLSearchParams(RAW.test(file.name) ? { format: 'raw' } : {});
  for (const select of byId('pattern-options').querySelectorAll('select')) {
    if (select.value) query.set(select.name, select.value);
  }
  return query.toString();
}

/**
 * @param {Link} link
 * @param {(name: string) => void} stored
 */
export function dropZone(link, stored) {
  const zone = byId('drop-zone');
  const note = byId('upload-note');
  const progress = find('pattern-progress', HTMLProgressElement);
  /* A name is chosen only once the file before it is stored. */
  const inTurn = lane();

  /**
   * @param {File} file
   * @param {string} options
   */
  async function store(file, options) {
    /** @type {{patterns: {name: string}[]}} */
    const { patterns } = await link.request('GET', '/glv/patterns');
    const replace = find('replace', HTMLInputElement).checked;
    const name = nameFor(file.name, replace ? [] : patterns.map((pattern) => pattern.name));
    const reply = await upload(link, `/glv/patterns/${name}?${options}`, file, progress);
    stored(name);
    return [`Stored ${name}: ${counted(reply.columns, 'column')}.`, ...reply.warnings];
  }

  /**
   * @param {File[]} files
   * @param {(file: File) => string} optionsOf
   */
  async function take(files, optionsOf = optionsFor) {
    /** @type {Set<string>} */
    const lines = new Set();
    let failed = false;
    say(note, '');
    for (const file of files) {
      try {
        for (const line of await inTurn(() => store(file, optionsOf(file)))) lines.add(line);
      } catch (error) {
        lines.add(`${file.name}: ${Problem.from(error).message}`);
        failed = true;
      }
      say(note, [...lines].join('\n'), failed);
    }
  }

  fileChooser(byId('choose-pattern'), find('pattern-file', HTMLInputElement), take);
  byId('add-examples').addEventListener('click', () => take(
    Object.entries(EXAMPLES).map(([name, body]) => new File([JSON.stringify(body)], name)), () => ''));

  /* The whole window listens: a file that missed would replace the page, and the stop with it. */
  const hits = (/** @type {DragEvent} */ { target }) => link.may('control')
    && target instanceof Node && byId('patterns').contains(target);
  addEventListener('dragover', (event) => {
    event.preventDefault();
    if (event.dataTransfer) event.dataTransfer.dropEffect = hits(event) ? 'copy' : 'none';
    zone.classList.toggle('over', hits(event));
  });
  addEventListener('dragleave', () => zone.classList.remove('over'));
  addEventListener('drop', (event) => {
    event.preventDefault();
    zone.classList.remove('over');
    if (hits(event)) take([...event.dataTransfer?.files ?? []]);
  });
}
