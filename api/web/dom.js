/* Building the page. A string only ever becomes a text node or an attribute's value. */

/** @typedef {Record<string, string | number>} Attributes */

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 */
export function find(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof type)) throw new Error(`the page has no ${type.name} #${id}`);
  return element;
}

/** @param {string} id */
export const byId = (id) => find(id, HTMLElement);

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes
 * @param {(Node | string)[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} attributes
 * @param {(Node | string)[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} attributes
 * @param {(Node | string)[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/**
 * @param {ImageData} pixels
 * @returns {string} A URL
 */
export function pictureOf(pixels) {
  const canvas = html('canvas', { width: pixels.width, height: pixels.height });
  canvas.getContext('2d')?.putImageData(pixels, 0, 0);
  return canvas.toDataURL();
}

/**
 * Leaves the same text alone, or a screen reader would say it again and a selection would go.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Keeps an element's children in step with a list. The child of an item that has not changed
 * stays in place, and so keeps the focus.
 * @template T
 * @param {Element} parent
 * @param {(item: T) => Element} make
 * @returns {(items: T[]) => void}
 */
export function list(parent, make) {
  /** @type {Map<string, Element>} */
  let shown = new Map();

  return (items) => {
    const before = shown;
    shown = new Map(items.map((item) => {
      const key = JSON.stringify(item);
      return [key, before.get(key) ?? make(item)];
    }));
    for (const [key, child] of before) if (!shown.has(key)) child.remove();
    [...shown.values()].forEach((child, i) => {
      if (parent.children[i] !== child) parent.insertBefore(child, parent.children[i] ?? null);
    });
  };
}

/**
 * @param {string} id
 * @param {() => void} submit
 */
export function onSubmit(id, submit) {
  byId(id).addEventListener('submit', (event) => {
    event.preventDefault();
    submit();
  });
}
