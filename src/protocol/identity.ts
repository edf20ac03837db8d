import manifest from '../../package.json' with { type: 'json' };

/** How we introduce ourselves, to clients and to servers alike. */
export const IDENTITY = { name: manifest.name, version: manifest.version };
