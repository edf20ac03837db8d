#!/usr/bin/env node
import module from 'node:module';

// On Node 22 and later this keeps the compiled code of everything that is imported next.
(module as { enableCompileCache?: () => unknown }).enableCompileCache?.();

const { run } = await import('./run.js');
await run(process.argv);
