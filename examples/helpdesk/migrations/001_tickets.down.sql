DROP TABLE subscription, tickets;
