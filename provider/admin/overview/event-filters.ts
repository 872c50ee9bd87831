import { z } from 'zod';

import { field } from '../../registry/records/field.ts';

/** The command line loads these for its flags, so this file imports no store. */
export const EVENT_FILTERS = {
  actor: field(
    z
      .string()
      .trim()
      // Longer than an id, which it holds after its kind.
      .regex(/^[!-~]{1,300}$/, 'must name an actor, such as admin-token, user:ID or api-key:ID')
      .optional(),
    {
      label: 'Actor',
      help: 'Only the events that this actor caused, such as admin-token, system, user:ID, client:ID or api-key:ID.',
      flag: '--actor <actor>',
    },
  ),
};
