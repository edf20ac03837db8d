/** The type without its parameters. */
export function essenceOf(mediaType: string): string {
  return mediaType.replace(/;.*/s, '').trim().toLowerCase();
}

export function isJsonType(mediaType: string): boolean {
  return /[/+]json$/.test(essenceOf(mediaType));
}

export function isTextType(mediaType: string): boolean {
  return /^text\/|[/+](?:json|xml|(?:x-)?(?:yaml|ndjson)|jsonl|javascript|graphql|sql|x-www-form-urlencoded)$/.test(
    essenceOf(mediaType),
  );
}

/** Whether it can stand in a `Content-Type`: one type, no wildcard, no line break. */
export function isConcreteType(mediaType: string): boolean {
  return /^[\w.+-]+\/[\w.+-]+(?: *;[ -~]*)?$/.test(mediaType);
}
