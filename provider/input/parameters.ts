import type { Json } from './json.ts';

/** A parameter's value. The library has already refused repeated ones, and an empty one counts as absent. */
export function textOf(parameters: Json | undefined, name: string): string | undefined {
  const value = parameters?.[name];
  return typeof value === 'string' && value !== '' ? value : undefined;
}
