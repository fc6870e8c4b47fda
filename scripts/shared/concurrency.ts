import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

/** Works through a source, at most `limit` items at a time, reading only as fast as it works. The first failure ends it. */
export async function forEachConcurrently<Item>(
  source: Iterable<Item> | AsyncIterable<Item>,
  limit: number,
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const iterator = Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
  const failures: unknown[] = [];
  async function worker() {
    try {
      while (failures.length === 0) {
        const next = await iterator.next();
        if (next.done) return;
        await work(next.value);
      }
    } catch (error) {
      failures.push(error);
    }
  }
  await Promise.all(Array.from({ length: limit }, worker));
  if (failures.length === 0) return;
  await iterator.return?.();
  throw failures[0];
}

/**
 * As forEachConcurrently, for a source that comes in batches, and until `isOver` says so. Taking an item from a batch
 * needs no promise, which would cost as much as quick work does.
 */
export async function forEachInBatches<Item>(
  batches: AsyncIterator<readonly Item[]>,
  limit: number,
  work: (item: Item) => Promise<void> | undefined,
  isOver: () => boolean,
): Promise<void> {
  const failures: unknown[] = [];
  let batch: readonly Item[] = [];
  let taken = 0;
  let isDone = false;
  let reading: Promise<void> | undefined;
  async function read() {
    const next = await batches.next();
    if (next.done) isDone = true;
    else [batch, taken] = [next.value, 0];
    reading = undefined;
  }
  async function worker() {
    while (!isDone && failures.length === 0 && !isOver()) {
      await (taken < batch.length ? work(batch[taken++]!) : (reading ??= read()));
    }
  }
  await Promise.all(Array.from({ length: limit }, () => worker().catch((error: unknown) => failures.push(error))));
  await batches.return?.();
  if (failures.length > 0) throw failures[0];
}

/** Lets at most `limit` turns start in any window of `windowMs`. */
export class Pacer {
  private readonly starts: number[] = [];
  private turns = 0;

  constructor(
    private readonly limit: number,
    private readonly windowMs: number,
  ) {}

  async turn(signal?: AbortSignal): Promise<void> {
    const slot = this.turns++ % this.limit;
    const now = performance.now();
    const start = Math.max(now, (this.starts[slot] ?? -Infinity) + this.windowMs);
    this.starts[slot] = start;
    if (start > now) await sleep(start - now, undefined, { signal });
  }
}

/** Aborts on the first Ctrl-C or SIGTERM, so that the verb can list what is left. A second one ends the process. */
export function interruptSignal(): AbortSignal {
  const controller = new AbortController();
  // Every request in flight listens.
  setMaxListeners(0, controller.signal);
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => controller.abort(new Error('Interrupted.')));
  return controller.signal;
}
