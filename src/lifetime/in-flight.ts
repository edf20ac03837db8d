/**
 * The things that are under way, oldest first. A `Set` that is added to and deleted from on every
 * call keeps making new tables, and V8 lets the old ones hold their entries until a full collection.
 */
export class InFlight<T> {
  readonly #items: T[] = [];

  /** Copy it before doing anything that may add or delete. */
  get items(): readonly T[] {
    return this.#items;
  }

  get size(): number {
    return this.#items.length;
  }

  add(item: T): void {
    this.#items.push(item);
  }

  delete(item: T): void {
    const place = this.#items.indexOf(item);
    if (place === 0) this.#items.shift();
    else if (place > 0) this.#items.splice(place, 1);
  }
}
