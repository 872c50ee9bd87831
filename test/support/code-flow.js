import { hash, randomBytes } from 'node:crypto';

import { decodeJwt } from 'jose';

import { CLIENT_PRESETS } from '../../provider/protocols/dialects/presets.ts';
import { partiesWithPasskey } from './person.js';

export const REDIRECT_URI = 'https://app.example.com/back';

const LEADS_TO_CLIENT = /^(https:\/\/app\.example\.com\/|http:\/\/127\.0\.0\.1:\d+\/back|com\.example\.app:)/;

/** An authorization request with PKCE, and the call that redeems its code. */
export function authorization(server, client, fields = {}) {
  const verifier = randomBytes(32).toString('base64url');
  const all = {
    client_id: client.client_id,
    redirect_uri: REDIRECT_URI,
    response_type: 'code',
    scope: 'openid',
    state: 'kept',
    code_challenge: hash('sha256', verifier, 'base64url'),
    code_challenge_method: 'S256',
    ...fields,
  };
  const parameters = Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
  return {
    parameters,
    verifier,
    url: `/authorize?${new URLSearchParams(parameters)}`,
    redeem: (code, more) =>
      server.form('/oauth/token', client.client_secret && client, {
        ...(!client.client_secret && { client_id: client.client_id }),
        grant_type: 'authorization_code',
        code,
        redirect_uri: all.redirect_uri ?? REDIRECT_URI,
        ...(all.code_challenge && { code_verifier: verifier }),
        ...more,
      }),
  };
}

/** Follows redirects to the next page, or to the client. It sends the library's self-sending forms as a browser would. */
export async function follow(browser, url) {
  let answer = await browser.get(url);
  for (let hops = 0; hops < 20; hops++) {
    const location = answer.headers.get('location');
    if (LEADS_TO_CLIENT.test(location))
      return { back: Object.fromEntries(new URL(location).searchParams), location };
    if (location) answer = await browser.get((url = location));
    else if (answer.text.includes('Submitting Callback'))
      answer = await sendForm(browser, answer, { logout: 'yes' });
    else return { ...answer, url };
  }
  throw new Error('the redirects do not end');
}

export function sendForm(browser, { text }, fields) {
  const [, action] = /<form [^>]*action="([^"]+)"/.exec(text);
  const [, xsrf] = /name="xsrf" value="([^"]+)"/.exec(text);
  return browser.call(action, { method: 'POST', body: new URLSearchParams({ xsrf, ...fields }) });
}

export const shownOn = ({ text }) => /name="shown" value="([^"]+)"/.exec(text)?.[1];

/** Does what each page asks, and gives the client's callback with the `steps` that it took. */
export async function walk(browser, url, { signIn, faults } = {}) {
  const steps = [];
  let page = await follow(browser, url);
  while (!page.back) {
    const shown = shownOn(page);
    steps.push(shown ? 'consent' : 'sign in');
    const answer = await (shown
      ? browser.submit(`${page.url}/approve`, { shown })
      : browser.submit(`${page.url}/sign-in`, signIn, faults));
    if (answer.status !== 200 || steps.length > 5) return { steps, refusal: answer };
    page = await follow(browser, answer.body.location);
  }
  return { steps, ...page.back };
}

export const SIGNED_OUT_URI = 'https://app.example.com/bye';
export const WITHOUT_PKCE = { code_challenge: undefined, code_challenge_method: undefined };

/** A client of the code flow, a user with a signed-in browser, and a way to `run` the whole flow. */
export async function signInParties(server, { preset, ...client } = {}, user = undefined) {
  const parties = await partiesWithPasskey(
    server,
    {
      ...CLIENT_PRESETS[preset],
      redirect_uris: [REDIRECT_URI],
      post_logout_redirect_uris: [SIGNED_OUT_URI],
      ...client,
    },
    user,
  );
  return {
    ...parties,
    request: (fields) => authorization(server, parties.client, fields),
    async run(fields, { browser = parties.browser, ...options } = {}) {
      const { url, redeem } = authorization(server, parties.client, fields);
      const result = await walk(browser, url, options);
      const tokens = result.code && (await redeem(result.code)).body;
      return { ...result, tokens, claims: tokens?.id_token && decodeJwt(tokens.id_token) };
    },
  };
}
