// Runs oidc-provider on loopback for one client, and prints its issuer.
// Its own demonstration pages load fonts from the web, so these replace them.
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";

const [clientID, clientSecret, callbackURL] = process.argv.slice(2);

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const issuer = `http://127.0.0.1:${server.address().port}`;

const provider = new Provider(issuer, {
  clients: [{ client_id: clientID, client_secret: clientSecret, redirect_uris: [callbackURL] }],
  pkce: { required: () => true },
  features: { devInteractions: { enabled: false } },
  cookies: { keys: [randomUUID()] },
  jwks: { keys: [generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" })] },
  claims: { email: ["email", "email_verified"], profile: ["name", "preferred_username"] },
  findAccount: (_, login) => ({
    accountId: login,
    claims: () => ({
      sub: login,
      email: `${login}@example.com`,
      email_verified: true,
      name: `${login[0].toUpperCase()}${login.slice(1)} Example`,
      preferred_username: login,
    }),
  }),
  renderError: (ctx, out) => {
    ctx.body = out;
  },
});

const forms = {
  login: `<label>Login <input id="login" name="login" required></label> <button id="sign-in">Sign in</button>`,
  consent: `<button id="allow">Allow</button> <button id="deny" name="deny">Deny</button>`,
};

async function interact(request, response) {
  const { prompt, params, session } = await provider.interactionDetails(request, response);
  if (request.method === "GET") {
    response.setHeader("Content-Type", "text/html; charset=utf-8");
    response.end(`<!doctype html><title>${prompt.name}</title><form method="post">${forms[prompt.name]}</form>`);
    return;
  }
  const form = new URLSearchParams(await text(request));
  let result = { error: "access_denied", error_description: "the person said no" };
  if (prompt.name === "login") {
    result = { login: { accountId: form.get("login") } };
  } else if (!form.has("deny")) {
    const grant = new provider.Grant({ accountId: session.accountId, clientId: params.client_id });
    grant.addOIDCScope(params.scope);
    result = { consent: { grantId: await grant.save() } };
  }
  await provider.interactionFinished(request, response, result);
}

const protocol = provider.callback();
server.on("request", (request, response) => {
  if (!request.url.startsWith("/interaction/")) {
    return protocol(request, response);
  }
  interact(request, response).catch((error) => response.writeHead(500).end(String(error)));
});

// The test holds the other end, so this process can't outlive it.
process.stdin.on("end", () => process.exit()).resume();
console.log(`issuer ${issuer}`);
