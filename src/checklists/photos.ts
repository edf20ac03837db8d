import { randomUUID } from 'node:crypto';
import type { Caller } from '../gateway/call.js';
import type { FileKeeper, FileRef } from '../gateway/file-keeper.js';
import { imageTypeOf } from '../protocol/image-type.js';

/** Keeps a copy of a photo, which is given as base64, a data URL, or the path of one of the caller's files. */
export async function savePhoto(files: FileKeeper, caller: Caller, photo: string): Promise<FileRef> {
  const isPath = photo.length < 1000 && /\.\w+$/.test(photo);
  const bytes = isPath
    ? await files.read(files.refer(caller, photo))
    : Buffer.from(photo.replace(/^data:[^,]*,/, ''), 'base64');
  const type = imageTypeOf(bytes);
  if (!type)
    throw new Error('A photo is a PNG, JPEG, GIF or WebP image, as base64 or as the path of one of your files.');
  return files.save(caller, `output/photos/${randomUUID()}.${type.slice('image/'.length)}`, bytes);
}
