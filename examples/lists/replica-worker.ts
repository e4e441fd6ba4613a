// The replica runs here, since a browser gives synchronous files only to a dedicated Web Worker.
import { serveReplica } from "quiredb/client";

serveReplica();
