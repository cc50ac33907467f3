/* The token prompt. It is no modal dialog, which would cover the emergency stop. */
import { byId, find, onSubmit, setText } from './dom.js';
import { say } from './widgets.js';
/** @import {Link} from './link.js' */

/** @param {Link} link */
export function login(link) {
  const form = byId('login');
  const input = find('token', HTMLInputElement);
  const logout = byId('logout');

  onSubmit('login', () => {
    say(byId('login-note'), '');
    link.connect(input.value.trim());
    input.value = '';
  });
  logout.addEventListener('click', () => link.logOut());

  link.watch((status) => {
    form.hidden = link.phase !== 'login';
    logout.hidden = !status || !link.token;
    setText(logout, `Log out (${link.role})`);
    if (form.hidden) return;
    say(byId('login-note'), link.refusal, true);
    input.focus();
  });
}
