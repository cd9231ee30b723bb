import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

async function freePort() {
  const listener = createServer().listen(0, '127.0.0.1');
  await once(listener, 'listening');
  const { port } = listener.address() as AddressInfo;
  await once(listener.close(), 'close');
  return port;
}

const isReady = (url: string) =>
  fetch(`${url}/readyz`).then(
    ({ ok }) => ok,
    () => false,
  );

// The shop has no jobs, so these stand for those of another module.
const failedJobs = `
  INSERT INTO central.river_job (id, kind, queue, args, metadata, attempt, max_attempts, state, finalized_at, errors)
  SELECT id, 'module_job', 'tenant_1', '{}', jsonb_build_object('kind', kind, 'tenant', 1), 25, 25, 'discarded', now(),
    ARRAY['{"error": "the relay answered <b id=\\"injected\\">no</b>"}'::jsonb]
  FROM (VALUES (9001, 'shop.export'), (9002, 'shop.remind')) jobs (id, kind)`;

/** Builds Allot and serves the demo from a private Postgres in a new folder. Returns what stops and removes it. */
export default async function start() {
  const folder = mkdtempSync(join(tmpdir(), 'allot-e2e-'));
  chmodSync(folder, 0o755); // Under root, Postgres runs as another user.
  const binary = join(folder, 'allot');
  execFileSync('go', ['build', '-trimpath', '-tags', 'nomsgpack', '-o', binary, './cmd/allot'], {
    env: { ...process.env, CGO_ENABLED: '0' }, // As `make build` does, whose cache it then shares.
    cwd: join(import.meta.dirname, '../..'),
    stdio: 'inherit',
  });

  const address = `127.0.0.1:${await freePort()}`;
  const url = `http://${address}`;
  const env = {
    ...Object.fromEntries(
      Object.entries(process.env).filter(([name]) => !/^(ALLOT_|DATABASE_URL|REDIS_URL)/.test(name)),
    ),
    ALLOT_DATA_DIR: join(folder, 'data'),
    ALLOT_ADDR: address,
    ALLOT_TENANT_DOMAIN: 'localhost',
    ALLOT_REQUIRE_VERIFIED_EMAIL: 'on',
    // All tests come from one address.
    ALLOT_RATE_LOGIN: '1000',
    ALLOT_RATE_REGISTER: '1000',
    ALLOT_RATE_API: '1000',
  };
  mkdirSync('test-results', { recursive: true });
  const logPath = 'test-results/server.log';
  const log = openSync(logPath, 'w');
  const server = spawn(binary, ['serve'], { cwd: folder, env, stdio: ['ignore', log, log] });
  const exited = once(server, 'exit');
  async function stop() {
    server.kill();
    await exited;
    rmSync(folder, { recursive: true, force: true, maxRetries: 10 });
  }

  try {
    const deadline = Date.now() + 180_000;
    while (!(await isReady(url))) {
      if (server.exitCode !== null || Date.now() > deadline)
        throw new Error(`The server did not start:\n${readFileSync(logPath, 'utf8')}`);
      await sleep(200);
    }
    process.env.E2E_LOGINS = execFileSync(binary, ['demo', '--json'], { cwd: folder, env, encoding: 'utf8' });
    execFileSync('psql', [
      '-q',
      '-h',
      join(env.ALLOT_DATA_DIR, 'postgres'),
      '-U',
      'allot',
      '-c',
      failedJobs,
      'postgres',
    ]);
  } catch (error) {
    await stop();
    throw error;
  }
  process.env.E2E_URL = url;
  process.env.E2E_MAIL = join(env.ALLOT_DATA_DIR, 'mail');
  return stop;
}
