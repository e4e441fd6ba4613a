CREATE VIEW `project_totals` AS
SELECT
	`projects`.`id` AS `project_id`,
	`projects`.`name` AS `project`,
	`clients`.`name` AS `client`,
	(SELECT coalesce(sum(`minutes`), 0) FROM `timesheets` WHERE `project_id` = `projects`.`id`) AS `minutes`
FROM `projects` JOIN `clients` ON `clients`.`id` = `projects`.`client_id`;
--> statement-breakpoint
CREATE TRIGGER `timesheets_need_open_project` BEFORE INSERT ON `timesheets`
WHEN (SELECT `status` FROM `projects` WHERE `id` = NEW.`project_id`) = 'closed'
BEGIN
	SELECT RAISE(ABORT, 'The project is closed.');
END;
