// A client on the types that openapi-typescript makes from the served description.
// It adds a second factor, signs in with it, and pages through the users.
import createClient from 'openapi-fetch';
import type { components, paths } from './api.js';

declare const process: { env: Record<string, string> };
const { SITE, PASSWORD } = process.env;

const client = (token?: string) =>
  createClient<paths>({ baseUrl: `${SITE}/api`, headers: token ? { Authorization: `Bearer ${token}` } : {} });

function dataOf<T>(reply: { data?: T; error?: components['schemas']['Problem'] }): T {
  if (reply.data === undefined) throw new Error(JSON.stringify(reply.error));
  return reply.data;
}

function expect(what: string, got: unknown, want: unknown) {
  if (JSON.stringify(got) !== JSON.stringify(want)) throw new Error(`${what}: got ${JSON.stringify(got)}, want ${JSON.stringify(want)}`);
}

// totp is RFC 6238, for the step that is `ahead` of the present one.
async function totp(seed: string, ahead: number): Promise<string> {
  const bits = [...seed].map((letter) => 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'.indexOf(letter).toString(2).padStart(5, '0')).join('');
  const bytes = Uint8Array.from(bits.match(/.{8}/g) ?? [], (byte) => parseInt(byte, 2));
  const key = await crypto.subtle.importKey('raw', bytes, { name: 'HMAC', hash: 'SHA-1' }, false, ['sign']);
  const step = new DataView(new ArrayBuffer(8));
  step.setBigUint64(0, BigInt(Math.floor(Date.now() / 30_000) + ahead));
  const mac = new DataView(await crypto.subtle.sign('HMAC', key, step));
  return ((mac.getUint32(mac.getUint8(19) & 15) & 0x7fffffff) % 1e6).toString().padStart(6, '0');
}

const credentials = { login: 'admin', password: PASSWORD };
const me = { params: { path: { user: 'me' } } };

const first = client(dataOf(await client().POST('/sessions', { body: credentials })).token);
const { secret } = dataOf(await first.POST('/users/{user}/totp', me));
dataOf(await first.POST('/users/{user}/totp/confirm', { ...me, body: { code: await totp(secret, 0) } }));

const { error } = await client().POST('/sessions', { body: credentials });
expect('the password alone', [error?.reason, error?.factors], ['second_factor_needed', ['totp', 'recovery_code']]);
const session = dataOf(await client().POST('/sessions', { body: { challenge: error?.challenge ?? '', code: await totp(secret, 1) } }));
const api = client(session.token);

const names = ['ada', 'ben', 'cyd', 'dov', 'eli'];
for (const username of names) {
  const created = dataOf(await api.POST('/users', { body: { username, meta: { plan: 'pro', undeclared: [1] } } }));
  const plan: 'free' | 'pro' | undefined = created.meta?.plan;
  expect('the plan', plan, 'pro');
}

const seen: (string | undefined)[] = [];
let cursor: string | undefined;
do {
  const page = dataOf(await api.GET('/users', { params: { query: { cursor, per_page: 2, orderby: 'username', meta: { plan: 'pro' }, exclude: [1, 99] } } }));
  expect('the total', page.total, names.length);
  seen.push(...page.items.map((user) => user.username));
  cursor = page.next_cursor ?? undefined;
} while (cursor);
expect('the pages', seen, names);

// @ts-expect-error The host's own fields have their types.
const refused = await api.PATCH('/users/{user}', { ...me, body: { meta: { plan: 'gold' } } });
expect('an unknown plan', refused.error?.errors?.map((fault) => fault.field), ['meta.plan']);
