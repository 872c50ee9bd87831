import { once } from 'node:events';
import { connect } from 'node:tls';

import { send } from '../support/callers.js';
import { trust } from '../support/receiver.js';

/** A suite on loopback has a certificate of its own making, so the one that it shows is taken on trust. */
async function certificateAt(origin, signal) {
  const { hostname, port } = new URL(origin);
  const host = hostname.replace(/[[\]]/g, '');
  const socket = connect({ host, port: Number(port || 443), rejectUnauthorized: false });
  try {
    await once(socket, 'secureConnect', { signal });
    return socket.getPeerX509Certificate().toString();
  } catch (cause) {
    throw new Error(`No suite answers at ${origin}: ${cause.code ?? cause.message}`, { cause });
  } finally {
    socket.destroy();
  }
}

/** The REST API of a suite that runs in its development mode, and so asks for no sign-in. */
export async function suiteAt(origin, signal) {
  const certificate = await certificateAt(origin, signal);
  trust(certificate);

  async function call(method, path, { query = {}, body, type = 'application/json' } = {}) {
    const given = Object.entries(query).filter(([, value]) => value !== undefined);
    const answer = await send(`${origin}/api${path}?${new URLSearchParams(given)}`, {
      method,
      headers: { 'content-type': type },
      body,
      // Not the run's signal: modules are still stopped after that.
      signal: AbortSignal.timeout(60_000),
    });
    if (answer.status >= 300)
      throw new Error(
        `The suite answered ${method} ${path} with ${answer.status}: ${answer.text.slice(0, 300)}`,
      );
    return answer.body;
  }

  return {
    origin,
    certificate,
    about: await call('GET', '/server'),
    baseUrlOf: (alias) => `${origin}/test/a/${alias}`,

    createPlan: ({ planName, variant }, configuration) =>
      call('POST', '/plan', {
        query: { planName, variant: JSON.stringify(variant) },
        body: JSON.stringify(configuration),
      }),
    deletePlan: (id) => call('DELETE', `/plan/${id}`),

    start: (plan, { testModule, variant }) =>
      call('POST', '/runner', { query: { plan, test: testModule, variant: JSON.stringify(variant) } }),
    stop: (id) => call('DELETE', `/runner/${id}`),
    info: (id) => call('GET', `/info/${id}`),
    log: (id) => call('GET', `/log/${id}`),

    toVisit: async (id) => (await call('GET', `/runner/${id}`)).browser.urlsWithMethod,
    visited: (id, url) => call('POST', `/runner/browser/${id}/visit`, { query: { url } }),

    wantedPictures: async (id) =>
      (await call('GET', `/log/${id}/images`)).map(({ upload }) => upload).filter(Boolean),
    upload: (id, placeholder, png) =>
      call('POST', `/log/${id}/images/${placeholder}`, {
        type: 'text/plain',
        body: `data:image/png;base64,${png.toString('base64')}`,
      }),
  };
}
