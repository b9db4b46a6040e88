"""The missions whose course the rule book fixes: the skidpad and the acceleration event."""
