import assert from 'node:assert/strict';
import { test } from 'node:test';
import WPAPI from 'wpapi';
import { admin, names, person, pluck, site } from './site.js';

const endpoint = `${site}/wp-json`;

async function manageUsers(wp) {
  const ids = [];
  for (const name of names) {
    const created = await wp.users().create({ ...person(name), roles: ['author'] });
    assert.deepEqual([created.username, created.roles], [name, ['author']]);
    ids.push(created.id);
  }
  await assert.rejects(wp.users().create(person('ADA')), { code: 'existing_user_login' });

  const everyone = ['admin', ...names];
  assert.deepEqual(pluck(await wp.users(), 'slug'), process.env.COMPAT === 'wordpress6' ? everyone.toSorted() : everyone);
  assert.deepEqual(pluck(await wp.users().search('CY'), 'slug'), ['cyd']);
  assert.deepEqual(pluck(await wp.users().include([ids[0], ids[3]]).orderby('name').order('desc'), 'slug'), ['dov', 'ada']);

  let page = await wp.users().exclude(1).perPage(2);
  assert.deepEqual([page._paging.total, page._paging.totalPages].map(Number), [5, 3]);
  const pages = [pluck(page, 'slug')];
  while (page._paging.next) {
    page = await page._paging.next.get();
    pages.push(pluck(page, 'slug'));
  }
  assert.deepEqual(pages, [['ada', 'ben'], ['cyd', 'dov'], ['eli']]);
  assert.deepEqual(pluck(await page._paging.prev.get(), 'slug'), ['cyd', 'dov']);
  assert.equal((await wp.users().headers())['x-wp-total'], '6');

  await wp.users().id(ids[0]).update({ name: 'Ada Ødegård', roles: ['editor'] });
  const ada = await wp.users().id(ids[0]).edit();
  assert.deepEqual([ada.name, ada.roles], ['Ada Ødegård', ['editor']]);

  for (const id of ids) {
    const gone = await wp.users().id(id).delete({ force: true, reassign: 1 });
    assert.deepEqual([gone.deleted, gone.previous.id], [true, id]);
  }
  await assert.rejects(wp.users().id(ids[0]).get(), { code: 'rest_user_invalid_id' });
}

test('with its built-in routes', () => manageUsers(new WPAPI({ endpoint, ...admin, auth: true })));

test('with the routes that it discovers', async () => {
  const wp = await WPAPI.discover(site);
  assert.equal(wp.posts, undefined, 'it fell back on its built-in routes');
  await manageUsers(wp.auth(admin));
});

test('with an application password', async () => {
  const wp = (await WPAPI.discover(site)).auth(admin);
  const { password } = await wp.users().id('me').applicationPasswords().create({ name: 'wpapi' });
  await manageUsers(new WPAPI({ endpoint, username: admin.username, password, auth: true }));
});
