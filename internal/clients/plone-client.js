import assert from 'node:assert/strict';
import { test } from 'node:test';
import PloneClient from '@plone/client';
import { admin, names, person, pluck, site } from './site.js';

const plone = PloneClient.initialize({ apiPath: `${site}/plone` });
const create = (data) => plone.createUserMutation().mutationFn({ data });
const read = (userId) => plone.getUserQuery({ userId }).queryFn();
const list = async (filter) => pluck((await plone.getUsersQuery(filter).queryFn()).items, 'id');

test('with a token from @login', async () => {
  await assert.rejects(list({}), { status: 401 });
  await plone.login(admin);

  for (const name of names) {
    const created = await create({ ...person(name), roles: ['Contributor'] });
    assert.deepEqual([created['@id'], created.roles], [`${site}/plone/@users/${name}`, ['Contributor']]);
  }
  await assert.rejects(create(person('ada')), { status: 400 });

  assert.deepEqual(await list({}), ['ada', 'admin', 'ben', 'cyd', 'dov', 'eli']);
  assert.deepEqual(await list({ query: 'cy' }), ['cyd']);
  assert.deepEqual(await list({ search: 'example.org', limit: 2 }), ['ada', 'ben']);

  await plone.updateUserMutation().mutationFn({ userId: 'ada', data: { fullname: 'Ada Ødegård', location: 'Tromsø' } });
  const ada = await read('ada');
  assert.deepEqual([ada.fullname, ada.location], ['Ada Ødegård', 'Tromsø']);

  await plone.deleteUserMutation().mutationFn({ userId: 'ada' });
  await assert.rejects(read('ada'), { status: 404 });
});
