/* Starts the daemon, and talks to it past the page. */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const LUMEND = path.resolve(ROOT, process.env.LUMEND_BUILD ?? 'build', 'lumend');

export const PATIENCE_MS = 60000;
export const SIM = readFileSync(path.join(ROOT, 'config/sim.conf'), 'utf8');
/* Powers on at once, where the GLV takes seconds. */
export const LIGHT_ONLY = SIM.slice(0, SIM.indexOf('[glv]'));
export const GLV_ONLY = '[glv]\nbus = sim\n';
export const TOKENS = {
  read: 'read-0123456789abcdef', control: 'control-0123456789abcdef', service: 'service-0123456789abcdef',
};

/* Returns the first true result of condition(). */
export async function waitFor(condition) {
  const deadline = performance.now() + PATIENCE_MS;
  for (;;) {
    const result = await condition();
    if (result) return result;
    assert.ok(performance.now() < deadline, `gave up waiting for ${condition}`);
    await sleep(20);
  }
}

/* One configuration, state directory and port. It can be stopped and started again. */
export class Daemon {
  folder = mkdtempSync(path.join(tmpdir(), 'lumend-'));
  port = 0;

  constructor({ config = SIM, tokens = false } = {}) {
    const file = (name, text) => {
      writeFileSync(path.join(this.folder, name), text, { mode: 0o600 });
      return path.join(this.folder, name);
    };
    this.config = file('lumend.conf', config);
    /* A test machine can stall for longer than a projector may. */
    this.sets = [`daemon.state_dir=${this.folder}/state`, 'safety.hang_ms=5000', 'engine.realtime_priority=0'];
    this.headers = tokens ? { Authorization: `Bearer ${TOKENS.service}` } : {};
    const lines = Object.entries(TOKENS).map(([role, token]) => `${role} ${token}\n`);
    if (tokens) this.sets.push(`api.token_file=${file('tokens', lines.join(''))}`);
  }

  async start() {
    const sets = [...this.sets, `api.listen=127.0.0.1:${this.port}`].flatMap((set) => ['--set', set]);
    this.process = spawn(LUMEND, ['--config', this.config, ...sets], { stdio: ['ignore', 'pipe', 'pipe'] });
    this.exited = once(this.process, 'exit');
    this.log = '';
    for (const stream of [this.process.stdout, this.process.stderr]) stream.on('data', (text) => { this.log += text; });
    await waitFor(() => this.log.includes('Try:') || this.process.exitCode !== null);
    assert.equal(this.process.exitCode, null, this.log);
    [, this.url, this.port] = this.log.match(/listening on (http:\/\/[\d.]+:(\d+))/);
  }

  async stop(signal = 'SIGTERM') {
    this.process.kill(signal);
    const [status] = await this.exited;
    if (signal === 'SIGTERM') assert.equal(status, 0, this.log);
  }

  async remove() {
    if (this.process) await this.stop('SIGKILL');
    rmSync(this.folder, { recursive: true });
  }

  /* A request that must succeed. A body of text goes as it is, and any other as JSON. */
  async call(method, route, body) {
    const reply = await fetch(`${this.url}/api/v1${route}`,
      { method, headers: this.headers, body: typeof body === 'object' ? JSON.stringify(body) : body });
    const text = await reply.text();
    assert.ok(reply.ok, text);
    return text && JSON.parse(text);
  }

  get(route) {
    return this.call('GET', route);
  }

  power(on) {
    return this.call('PUT', '/power?wait=true', { on });
  }
}
