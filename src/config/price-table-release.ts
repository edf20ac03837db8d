/** The release of @pydantic/genai-prices that is bundled. Its data carries no date, so this is the day it was published. */
export const PRICE_TABLE = { version: '0.1.13', date: '2026-10-15' };
