-- A token can use only the tables and functions that have a policy or a grant, also those of later migrations.
ALTER DEFAULT PRIVILEGES REVOKE ALL ON TABLES FROM PUBLIC;
--> statement-breakpoint
ALTER DEFAULT PRIVILEGES REVOKE ALL ON FUNCTIONS FROM PUBLIC;
--> statement-breakpoint
CREATE TABLE `tasks` (
	`id` integer PRIMARY KEY AUTOINCREMENT NOT NULL,
	`title` text NOT NULL,
	`done` integer DEFAULT false NOT NULL
);
--> statement-breakpoint
-- Everyone in a tenant shares its tasks.
GRANT ALL ON `tasks` TO PUBLIC;
