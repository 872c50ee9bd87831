import { isOutage } from '../adapters/errors.ts';

export interface Failure {
  status: 500 | 503;
  error: string;
  description: string;
}

/** What any caller is told of a fault that is not theirs. The cause goes to the log alone. */
export function failureOf(fault: unknown): Failure {
  return isOutage(fault)
    ? {
        status: 503,
        error: 'temporarily_unavailable',
        description: 'a store is unreachable: try again shortly',
      }
    : { status: 500, error: 'server_error', description: 'the server failed: its log has the cause' };
}
