-- Each user has only their own notes, unless the database's owner has set a policy through the policy route.
CREATE POLICY `notes_of_their_user` ON `notes` USING (`user_id` = auth('sub') OR has_route_policy());
