// Many tenants share this module's memory. A buffer that all statements reuse is therefore wiped when a run ends, so
// that no tenant's data outlasts its statement there.

const used: WorkingSpace[] = [];

/** Stands for some reused buffers. Their contents must not be needed once the code that filled them has returned. */
export class WorkingSpace {
  private readonly erase: () => void;
  private isUsed = false;

  constructor(erase: () => void) {
    this.erase = erase;
  }

  /** To be called before anything is put in the buffers. */
  use(): void {
    if (this.isUsed) return;
    this.isUsed = true;
    used.push(this);
  }

  static wipeAll(): void {
    while (used.length > 0) {
      const space = used.pop() as WorkingSpace;
      space.isUsed = false;
      space.erase();
    }
  }
}
