import { SqlError } from "../errors.ts";

/** What RAISE() throws. The trigger that is running decides what follows from it. */
export class Raise extends SqlError {
  readonly action: "ignore" | "rollback" | "abort" | "fail";

  constructor(action: Raise["action"], message: string) {
    super(message, "SQLITE_CONSTRAINT_TRIGGER");
    this.action = action;
  }
}
