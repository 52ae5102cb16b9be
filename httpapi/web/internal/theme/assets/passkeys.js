// The pages' only script. It runs the browser's half of a passkey ceremony for a form
// that has the attribute data-passkey, and then posts that form like any other.
// It has no text of its own, so it needs no translation.
"use strict";
(() => {
  const form = document.querySelector("form[data-passkey]");
  if (!form || !window.PublicKeyCredential) return;
  for (const element of document.querySelectorAll("[data-with-passkeys]")) element.hidden = false;
  for (const element of document.querySelectorAll("[data-without-passkeys]")) element.hidden = true;

  // Browsers have had their own conversions to and from WebAuthn's JSON only since 2025.
  const decode = (text) => Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
  const encode = (bytes) => btoa(String.fromCharCode(...new Uint8Array(bytes))).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");

  function parseOptions(options) {
    options.challenge = decode(options.challenge);
    for (const holder of [options.user ?? [], options.allowCredentials ?? [], options.excludeCredentials ?? []].flat()) {
      holder.id = decode(holder.id);
    }
    return options;
  }

  function serialize(credential) {
    const response = { transports: credential.response.getTransports?.() };
    for (const name of ["clientDataJSON", "attestationObject", "authenticatorData", "signature", "userHandle"]) {
      if (credential.response[name]) response[name] = encode(credential.response[name]);
    }
    const { id, type, authenticatorAttachment } = credential;
    return JSON.stringify({ id, rawId: id, type, authenticatorAttachment, response, clientExtensionResults: credential.getClientExtensionResults() });
  }

  let running;

  async function ceremony(mediation) {
    running?.abort();
    const { signal } = (running = new AbortController());
    const reply = await fetch(form.dataset.options, { method: "POST", body: new URLSearchParams(new FormData(form)), signal });
    const begun = await reply.json();
    if (begun.redirect) return location.assign(begun.redirect);
    if (!reply.ok) throw { shown: begun.error };
    const credential = await navigator.credentials[form.dataset.passkey]({ publicKey: parseOptions(begun.options), mediation, signal });
    form.elements.challenge.value = begun.challenge;
    form.elements.passkey.value = serialize(credential);
    form.submit();
  }

  // Offers passkeys in the list under the username field. Nobody asked for it, so a
  // failure is not shown. A challenge lasts ten minutes, and is renewed for an hour.
  let renewal;
  async function offerAutofill(renewals = 6) {
    if (!document.querySelector('[autocomplete~="webauthn"]') || !(await PublicKeyCredential.isConditionalMediationAvailable?.())) return;
    renewal = setTimeout(() => (renewals > 0 ? offerAutofill(renewals - 1) : running.abort()), 9 * 60 * 1000);
    ceremony("conditional").catch(() => {});
  }

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    clearTimeout(renewal);
    const notice = form.querySelector("[data-failure]");
    notice.hidden = true;
    try {
      await ceremony();
    } catch (error) {
      if (error.name === "AbortError") return; // the button was pressed again
      const known = error.name === "InvalidStateError" ? notice.dataset.duplicate : undefined;
      notice.querySelector("p").textContent = error.shown ?? known ?? notice.dataset.failure;
      notice.hidden = false;
      offerAutofill();
    }
  });

  offerAutofill();
})();
