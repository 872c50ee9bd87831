import type { CountryCode } from 'libphonenumber-js';

import type { Sealer } from '../adapters/crypto/sealer.ts';
import type { Log } from '../adapters/log.ts';
import type { Outbound } from '../adapters/outbound/http.ts';
import type { Sql } from '../adapters/postgres/database.ts';
import type { Queue } from '../adapters/queue/queue.ts';
import type { Volatile } from '../adapters/volatile.ts';

/** The operator's choices. Durations are in seconds. */
export interface Rules {
  issuer: string;
  adminToken: string | undefined;
  pollInterval: number;
  promptsPerMinute: number;
  phoneRegion: CountryCode | undefined;
  idTokenHintMaxAge: number;
  accessTokenLifetime: number;
  refreshTokenLifetime: number;
  requestRetention: number;
}

/** A notification that is owed. It names rows and holds no secret. */
export type Delivery =
  { channel: 'ping'; request_id: string } | { channel: 'webhook'; request_id: string; api_key_id: string };

/** What the rules run on. It has the same shape in all three ways to run. */
export interface Runtime {
  rules: Rules;
  db: Sql;
  volatile: Volatile;
  sealer: Sealer;
  queue: Queue<Delivery>;
  outbound: Outbound;
  log: Log;
}
