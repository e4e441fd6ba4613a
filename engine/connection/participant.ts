/**
 * Something that keeps state of its own beside a transaction's pages, and must commit and roll back with them.
 * `Transaction.join` adds one. A commit then goes in this order:
 *
 * 1. Deferred foreign keys are checked.
 * 2. Each participant's `beforeCommit` runs, in the order in which they joined.
 * 3. The files' locks are taken.
 * 4. Each participant's `commit` runs round those of the participants that joined before it, with the files innermost.
 * 5. Each participant's `clear` runs, whether the commit succeeded or not.
 */
export interface Participant<Mark = unknown> {
  /**
   * A savepoint is about to open, which inside a transaction happens before nearly every statement that writes. Pages
   * that are written now are outside that savepoint. If this throws, the whole transaction is rolled back. `depth`
   * savepoints are open already, so no earlier mark of this depth or a greater one will be rewound to.
   */
  mark(depth: number): Mark;
  /** The pages are again as they were just after `mark`. One mark may be rewound to many times. It must not throw. */
  rewind(mark: Mark): void;
  /**
   * The last chance to write or to refuse. If it throws, an automatic commit is rolled back. A COMMIT statement fails and
   * leaves its transaction open, so this may run again, and it must not leave a write half done.
   */
  beforeCommit?(): void;
  /**
   * Must call `commitRest`, so that it can store something of its own atomically with the files. If it throws, the
   * transaction is rolled back. It may still run SQL, but other participants may have missed what that changes.
   */
  commit?(commitRest: () => void): void;
  /** The transaction has ended, or has been rolled back to a savepoint that is older than this participant. */
  clear(): void;
}

/** A participant whose state is one value that is replaced and never changed, so that a savepoint can keep it. */
export class Draft<State> implements Participant<State | undefined> {
  /** Absent until the open transaction has done something worth recording. */
  value: State | undefined = undefined;

  mark(): State | undefined {
    return this.value;
  }

  rewind(mark: State | undefined): void {
    this.value = mark;
  }

  clear(): void {
    this.value = undefined;
  }
}

/** What the participants answered when one savepoint opened. */
export interface Marks {
  readonly members: readonly Participant[];
  readonly values: readonly unknown[];
}

const NO_MARKS: Marks = { members: [], values: [] };

/** The participants of one connection's transactions, called as one. */
export class Participants {
  /** Replaced, never changed, so that a savepoint knows who was there when it opened. */
  private members: readonly Participant[] = NO_MARKS.members;

  add(member: Participant): void {
    this.members = [...this.members, member];
  }

  remove(member: Participant): void {
    this.members = this.members.filter((other) => other !== member);
  }

  mark(depth: number): Marks {
    const { members } = this;
    return members.length === 0 ? NO_MARKS : { members, values: members.map((member) => member.mark(depth)) };
  }

  rewind({ members, values }: Marks): void {
    for (const member of this.members) {
      const at = members.indexOf(member);
      if (at < 0) member.clear();
      else member.rewind(values[at]);
    }
  }

  /** The SQL that one participant runs may bring in another, so the list is read again at each turn. */
  beforeCommit(): void {
    for (let at = 0; at < this.members.length; at++) this.members[at].beforeCommit?.();
  }

  commit(commitFiles: () => void): void {
    commitThrough(this.members, this.members.length - 1, commitFiles);
  }

  clear(): void {
    const { members } = this;
    for (let at = 0; at < members.length; at++) members[at].clear();
  }
}

function commitThrough(members: readonly Participant[], last: number, commitFiles: () => void): void {
  const member = last < 0 ? undefined : members[last];
  if (member === undefined) commitFiles();
  else if (member.commit === undefined) commitThrough(members, last - 1, commitFiles);
  else member.commit(() => commitThrough(members, last - 1, commitFiles));
}
