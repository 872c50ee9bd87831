import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';

const BUTTONS = new Map([
  ['allow', 'Approve'],
  ['deny', 'Deny'],
]);

/**
 * Serves the suite's `automated_ciba_approval_url`. Gives a function that makes the URL for one person, who then
 * decides the request that waits for them, on its page.
 */
export async function serveApprovals(defer) {
  const people = new Map();

  async function decide({ method, url }) {
    const [, key, action] = url.split('/');
    if (method !== 'POST' || !people.has(key) || !BUTTONS.has(action)) return [404, 'No such decision.'];
    await people.get(key).decide(BUTTONS.get(action));
    return [200, 'Decided.'];
  }

  const server = createServer(async (request, response) => {
    const [status, text] = await decide(request).catch(({ message }) => [500, message]);
    response.writeHead(status, { 'content-type': 'text/plain' }).end(text);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  defer(() => server.close().closeAllConnections());

  return (person) => {
    const key = randomUUID();
    people.set(key, person);
    return `http://127.0.0.1:${server.address().port}/${key}/{action}`;
  };
}
