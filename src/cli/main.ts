#!/usr/bin/env node
import { join } from 'node:path';
import { findLocations } from '../config/locations.js';
import { ChunkLoader } from './chunk-loader.js';
import type { run } from './run.js';

// Each command runs other functions, so each has a cache of its own.
const command = /^[a-z]+$/.exec(process.argv[2] ?? '')?.[0] ?? 'stdio';
const loader = new ChunkLoader(
  join(import.meta.dirname, 'chunks'),
  findLocations(undefined, process.env).stateFolder,
  command,
);
void (loader.load('run.js') as { run: typeof run }).run(process.argv);
