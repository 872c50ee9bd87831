import { messageOf } from '../../adapters/errors.ts';
import { withoutSlash } from '../../provider/issuer.ts';

export class ApiError extends Error {
  override name = 'ApiError';
}

export interface Connection {
  url: string;
  token: string;
}

/** Calls one of the server's JSON APIs. The answer is taken to be of the type that the API documents. */
export async function callApi<Answer = Record<string, unknown>>(
  { url, token }: Connection,
  method: string,
  path: string,
  body?: unknown,
): Promise<Answer> {
  let response: Response;
  let text: string;
  try {
    response = await fetch(withoutSlash(url) + path, {
      method,
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
      body: body === undefined ? undefined : JSON.stringify(body),
      redirect: 'error',
      signal: AbortSignal.timeout(30_000),
    });
    text = await response.text();
  } catch (error) {
    const cause = messageOf(error instanceof Error ? (error.cause ?? error) : error);
    throw new ApiError(
      `Cannot reach Countersign at ${url} (${cause}). Is it running? Start it with: countersign serve`,
    );
  }

  let answer: Record<string, unknown>;
  try {
    answer = { ...(JSON.parse(response.status === 204 ? '{}' : text) as object) };
  } catch {
    throw new ApiError(`${url} answered ${response.status} without JSON. Is that Countersign's issuer URL?`);
  }
  if (!response.ok) {
    throw new ApiError(`Refused (${response.status}): ${String(answer.detail ?? answer.error_description)}`);
  }
  return answer as Answer;
}
