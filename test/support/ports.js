import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';

/** Below the ranges from which systems pick for port 0 and for outgoing connections. */
const [LOWEST, HIGHEST] = [20_000, 30_000];

const succeeds = (socket) =>
  once(socket, 'listening').then(
    () => true,
    () => false,
  );

/**
 * A loopback port that no other test is given, for a server that starts later or comes back after a stop. A port that
 * the system picked could be picked again meanwhile. The claim is the UDP port of that number, until this process ends.
 */
export async function reservedPort() {
  for (let tries = 0; tries < 100; tries++) {
    const port = randomInt(LOWEST, HIGHEST);
    const claim = createSocket('udp4').bind(port, '127.0.0.1').unref();
    const probe = (await succeeds(claim)) && createServer().listen(port, '127.0.0.1');
    if (probe && (await succeeds(probe))) {
      await once(probe.close(), 'close');
      return port;
    }
    claim.close();
  }
  throw new Error(`no free port was found from ${LOWEST} to ${HIGHEST}`);
}
