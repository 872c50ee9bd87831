import { z } from 'zod';

import { moment } from './fields.ts';

export const DAY_MS = 86_400_000;

const FORMS = 'must be a day such as 2030-01-31, or a time with its zone such as 2030-01-31T12:00:00Z';

const CLOCK = String.raw`([01]\d|2[0-3]):[0-5]\d`;

/** Parts of patterns, for what follows the year. */
export const MONTH_AND_DAY = String.raw`-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])`;
export const DAY_OR_MOMENT = String.raw`${MONTH_AND_DAY}(T${CLOCK}(:[0-5]\d(\.\d+)?)?(Z|[+-]${CLOCK}))?`;

export const DATE_PATTERN = String.raw`^(19[7-9]\d|[2-9]\d{3})${DAY_OR_MOMENT}$`;

/** A day, which is read in UTC, or an exact time. `intoDay` is which moment of a day is meant. */
function dayOrMoment(intoDay: number): z.ZodType<Date, string> {
  return z
    .string()
    .transform((text, context) => {
      const isDay = z.iso.date().safeParse(text).success;
      const date = isDay ? new Date(Date.parse(text) + intoDay) : moment.safeParse(text).data;
      const year = date?.getUTCFullYear() ?? 0;
      if (date && year >= 1970 && year <= 9999) return date;
      context.addIssue({ code: 'custom', message: date ? 'must be in the years 1970 to 9999' : FORMS });
      return z.NEVER;
    })
    .meta({ pattern: DATE_PATTERN });
}

export const startOfDay = dayOrMoment(0);
/** The first moment that is left out, so a day counts whole. */
export const endOfDay = dayOrMoment(DAY_MS);

export const dayOf = (date: Date): string => date.toISOString().slice(0, 10);
