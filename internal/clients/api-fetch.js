import assert from 'node:assert/strict';
import { test } from 'node:test';
import apiFetch from '@wordpress/api-fetch';
import { admin, names, person, pluck, site } from './site.js';

const path = '/wp/v2/users';
let authorization = `Basic ${btoa(`${admin.username}:${admin.password}`)}`;

apiFetch.use(apiFetch.createRootURLMiddleware(`${site}/wp-json/`));
apiFetch.use((options, next) => next({ ...options, headers: { ...options.headers, Authorization: authorization } }));

test('with an application password as the bearer token', async () => {
  const key = await apiFetch({ path: `${path}/me/application-passwords`, method: 'POST', data: { name: 'api-fetch' } });
  authorization = `Bearer ${key.password}`;

  // To fetch everyone it asks for 100 at a time, so it takes more to make it page.
  const everyone = [...names, ...Array.from({ length: 97 }, (_, i) => `extra${i}`)];
  const ids = [];
  for (const name of everyone) {
    ids.push((await apiFetch({ path, method: 'POST', data: person(name) })).id);
  }
  await assert.rejects(apiFetch({ path, method: 'POST', data: { username: 'fay' } }), { code: 'rest_invalid_param' });

  assert.deepEqual(pluck(await apiFetch({ path: `${path}?per_page=-1` }), 'slug'), ['admin', ...everyone]);
  assert.deepEqual(await apiFetch({ path: `${path}?include[]=${ids[1]}&_fields=slug` }), [{ slug: 'ben' }]);
  const second = await apiFetch({ path: `${path}?per_page=2&page=2`, parse: false });
  assert.deepEqual([second.headers.get('X-WP-Total'), pluck(await second.json(), 'slug')], ['103', ['ben', 'cyd']]);

  const ada = `${path}/${ids[0]}`;
  await apiFetch({ path: ada, method: 'PUT', data: { first_name: 'Ada', meta: { theme: 'dark' } } });
  const read = await apiFetch({ path: `${ada}?context=edit` });
  assert.deepEqual([read.first_name, read.meta], ['Ada', { theme: 'dark' }]);

  const gone = await apiFetch({ path: `${ada}?force=true&reassign=false`, method: 'DELETE' });
  assert.deepEqual([gone.deleted, gone.previous.slug], [true, 'ada']);
  await assert.rejects(apiFetch({ path: ada }), { code: 'rest_user_invalid_id' });
});
