/*
 * What goes over plain HTTP. A browser keeps six connections to a host and queues the rest, so
 * pictures go one at a time, and uploads too: a stop always finds a connection free.
 */
import { Problem } from './problem.js';
/** @import {Link} from './link.js' */

const PICTURE_TIMEOUT_MS = 30000;

/**
 * fetch() tells nothing of an upload's progress, hence XMLHttpRequest.
 * @param {Link} link
 * @param {string} method
 * @param {string} path Under /api/v1
 * @param {Blob | string | null} body
 * @param {(request: XMLHttpRequest) => void} [prepare]
 * @returns {Promise<any>}
 */
export function http(link, method, path, body = null, prepare) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, `api/v1${path}`);
    request.responseType = 'json';
    if (link.token) request.setRequestHeader('Authorization', `Bearer ${link.token}`);
    request.onloadend = () => {
      if (request.status >= 200 && request.status < 300) resolve(request.response);
      else reject(new Problem(request.status, request.response));
    };
    prepare?.(request);
    request.send(body);
  });
}

/** @returns {<T>(job: () => Promise<T>) => Promise<T>} Runs each job after the one before */
export function lane() {
  /** @type {Promise<unknown>} */
  let last = Promise.resolve();
  return (job) => {
    const result = last.then(job);
    last = result.catch(() => null);
    return result;
  };
}

const pictures = lane();
const uploads = lane();

/**
 * An <img> cannot send the token itself.
 * @param {Link} link
 * @param {string} path
 * @param {HTMLImageElement} image
 */
export async function loadPicture(link, path, image) {
  const url = URL.createObjectURL(await pictures(() => http(link, 'GET', path, null, (request) => {
    request.responseType = 'blob';
    request.timeout = PICTURE_TIMEOUT_MS;
  })));
  await new Promise((resolve) => {
    image.addEventListener('load', resolve, { once: true });
    image.addEventListener('error', resolve, { once: true });
    image.src = url;
  });
  URL.revokeObjectURL(url);
}

/**
 * @param {Link} link
 * @param {string} path
 * @param {Blob} file
 * @param {HTMLProgressElement} progress
 */
export function upload(link, path, file, progress) {
  return uploads(() => http(link, 'PUT', path, file, (request) => {
    progress.hidden = false;
    progress.value = 0;
    request.upload.onprogress = ({ loaded, total }) => { progress.value = total ? loaded / total : 0; };
    /* How long the daemon then takes to decode it is not known. */
    request.upload.onload = () => progress.removeAttribute('value');
  }).finally(() => { progress.hidden = true; }));
}
