// This runs in the browser, after the bundle of @simplewebauthn/browser. What the API
// gives goes to that library unchanged, and so does the way back.
async function call(method, path, body) {
  const reply = await fetch(`/api${path}`, { method, headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(body) });
  return { status: reply.status, ...(reply.status === 204 ? {} : await reply.json()) };
}

async function addPasskey(name) {
  const { challenge, options } = await call('POST', '/users/me/passkey-challenges');
  const passkey = await SimpleWebAuthnBrowser.startRegistration({ optionsJSON: options });
  return call('POST', '/users/me/passkeys', { challenge, passkey, name });
}

async function signInWithPasskey(request) {
  const { challenge, options } = await call('POST', '/passkey-challenges', request);
  const passkey = await SimpleWebAuthnBrowser.startAuthentication({ optionsJSON: options });
  return call('POST', '/sessions', { challenge, passkey });
}

// play returns a line for each step.
async function play(password) {
  const lines = [];
  const note = (step, reply) => lines.push(`${step}: ${reply.status} ${reply.name ?? reply.user?.username ?? reply.reason ?? reply.detail}`);

  note('password', await call('POST', '/sessions', { login: 'admin', password }));
  note('add', await addPasskey('Laptop'));
  await call('DELETE', '/sessions/current');
  note('no username', await signInWithPasskey());
  await call('DELETE', '/sessions/current');

  const refusal = await call('POST', '/sessions', { login: 'admin', password });
  note('password alone', refusal);
  note('second factor', await signInWithPasskey({ challenge: refusal.challenge }));
  return lines.join('\n');
}
