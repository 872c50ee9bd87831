import { getGlobalDispatcher, type Dispatcher } from 'undici';

const dispatch: Dispatcher['dispatch'] = (options, handler) =>
  getGlobalDispatcher().dispatch({ ...options, headersTimeout: 0 }, handler);

/** Lifts the five minutes that `fetch` waits for an answer to begin, and changes nothing else. */
export const patientDispatcher = { dispatch } as RequestInit['dispatcher'];
