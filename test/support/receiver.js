import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import tls from 'node:tls';

import selfsigned from 'selfsigned';

export async function newCertificate() {
  const altNames = [
    { type: 2, value: 'localhost' },
    { type: 7, ip: '127.0.0.1' },
  ];
  const pems = await selfsigned.generate([{ name: 'commonName', value: 'localhost' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions: [{ name: 'subjectAltName', altNames }],
  });
  return { cert: pems.cert, key: pems.private };
}

const authorities = [];

/** Has this process trust the certificate, beside those that were trusted in this way before. */
export function trust(certificate) {
  authorities.push(certificate);
  tls.setDefaultCACertificates(authorities);
}

let trusted;

/** A certificate for loopback that this process trusts. */
export function trustedCertificate() {
  trusted ??= newCertificate().then((pair) => {
    trust(pair.cert);
    return pair;
  });
  return trusted;
}

/**
 * A loopback server that records what it is sent. `answer(response, attempt)` gives a status, or nothing if it
 * deals with the response itself.
 */
export async function receiverFor(t, answer = () => 204, { plain = false, certificate } = {}) {
  const receiver = { calls: [], connections: 0 };
  const server = plain
    ? http.createServer()
    : https.createServer(certificate ?? (await trustedCertificate()));
  server.on('connection', () => receiver.connections++);
  server.on('request', async (request, response) => {
    const bytes = await buffer(request);
    const attempt = receiver.calls.push({
      method: request.method,
      url: request.url,
      headers: request.headers,
      body: bytes.toString(),
      bytes,
    });
    const status = await answer(response, attempt);
    if (typeof status === 'number') response.writeHead(status).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());

  const { port } = server.address();
  return Object.assign(receiver, { port, url: `${plain ? 'http' : 'https'}://127.0.0.1:${port}/notify` });
}

export const pingClient = (url) => ({
  backchannel_token_delivery_mode: 'ping',
  backchannel_client_notification_endpoint: url,
});
