#!/usr/bin/env node
import { StartupError } from '../adapters/errors.ts';
import { ApiError } from './cli/api-client.ts';
import { createProgram } from './cli/program.ts';

try {
  await createProgram().parseAsync();
} catch (error) {
  if (!(error instanceof StartupError || error instanceof ApiError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
