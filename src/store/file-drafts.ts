/** Whether this is the name of a file that is still being written, and will be renamed when it is whole. */
export function isDraft(name: string): boolean {
  return /^\.[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(name);
}
