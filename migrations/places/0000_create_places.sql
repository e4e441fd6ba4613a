CREATE TABLE `area_codes` (
	`zip` text NOT NULL,
	`area_code` text NOT NULL,
	PRIMARY KEY(`zip`, `area_code`),
	FOREIGN KEY (`zip`) REFERENCES `zip_codes`(`zip`) ON UPDATE no action ON DELETE cascade
);
--> statement-breakpoint
CREATE INDEX `area_codes_by_code` ON `area_codes` (`area_code`,`zip`);--> statement-breakpoint
CREATE TABLE `cities` (
	`city` text NOT NULL,
	`state` text NOT NULL,
	`zip_count` integer NOT NULL,
	PRIMARY KEY(`city`, `state`)
);
--> statement-breakpoint
CREATE TABLE `zip_codes` (
	`zip` text PRIMARY KEY NOT NULL,
	`city` text NOT NULL,
	`state` text,
	`state_name` text,
	`county` text,
	`latitude` real NOT NULL,
	`longitude` real NOT NULL
);
--> statement-breakpoint
CREATE INDEX `zip_codes_by_city` ON `zip_codes` (`city`,`state`,`zip`);