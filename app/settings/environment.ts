import { existsSync } from 'node:fs';

import { parse } from 'dotenv';

import { readTextFile } from '../text-file.ts';
import { SETTING_NAMES } from './schema.ts';

const ENV_FILE = '.env';

/** Kubernetes sets these for any service whose name starts with countersign. */
const SERVICE_LINK = /_(SERVICE_HOST|SERVICE_PORT(_\w+)?|PORT|PORT_\d+_\w+)$/;

function isOurs(name: string, value = ''): boolean {
  if ((SETTING_NAMES as string[]).includes(name)) return true;
  const linked =
    SERVICE_LINK.test(name) &&
    (!name.endsWith('_PORT') || name.includes('_SERVICE_') || value.includes('://'));
  return name.startsWith('COUNTERSIGN_') && !linked;
}

/** dotenv passes over what it cannot read. For one of our settings, that would start the wrong server. */
function misreadLines(text: string): string[] {
  const seen = new Set<string>();
  return text.split('\n').flatMap((line, index) => {
    const [, written = '', value = ''] =
      /^\s*(?:export\s+|set\s+|\$env:)?["']?(\w+)\W?\s*=?\s*(.*)$/i.exec(line) ?? [];
    const name = written.toUpperCase();
    if (!isOurs(name, value)) return [];

    const fault = (message: string): string[] => [`${ENV_FILE} line ${index + 1}: ${message}`];
    const read = parse(line)[name];
    if (read === undefined) return fault(`write it as ${name}=value`);
    if (seen.has(name)) return fault(`${name} is set twice`);
    seen.add(name);
    if (/^["'`\u2018-\u201F]/.test(read))
      return fault(`the value of ${name} needs a pair of straight quotes, or none`);
    if (/^[^"'`\s#][^\s#]*#/.test(value))
      return fault(`put the value of ${name} in quotes, or # will cut it short`);
    if (/\$\{\w+\}/.test(read))
      return fault(`the value of ${name} refers to a variable, and those are not expanded`);
    return [];
  });
}

/** Our settings out of the environment and, for what it does not set, `.env` in the working folder. */
export function readEnvironment(): { given: Record<string, string | undefined>; faults: string[] } {
  const text = existsSync(ENV_FILE) ? readTextFile(ENV_FILE) : '';
  const all = Object.entries({ ...parse(text), ...process.env });
  return {
    given: Object.fromEntries(all.filter(([name, value]) => isOurs(name, value))),
    faults: misreadLines(text),
  };
}
