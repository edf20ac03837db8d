import type { CallContext, Caller } from './call.js';

/** Where a file is. Plain data, so that it can be stored. */
export interface FileRef {
  folder: string;
  path: string;
}

export interface FileLink {
  name: string;
  mimeType: string;
  /** For `resources/read`. */
  uri: string;
  /** For a browser, if this process serves HTTP. */
  url: string | undefined;
  expires: string;
}

/** The callers' folders, as the features that save files see them. */
export interface FileKeeper {
  refer(caller: Caller, path: string): FileRef;
  save(caller: Caller, path: string, data: Buffer): Promise<FileRef>;
  read(file: FileRef): Promise<Buffer>;
  remove(file: FileRef): Promise<void>;
  link(file: FileRef): FileLink;
}

/** The content block for a link, unless the client's revision has no such block. */
export function linkBlocks({ uri, name, mimeType }: FileLink, { session }: CallContext): object[] {
  return session && session.revision < '2025-06-18' ? [] : [{ type: 'resource_link', uri, name, mimeType }];
}
