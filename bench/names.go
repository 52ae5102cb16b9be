package main

import "strings"

// Names are ASCII with one capital each, so that PocketBase, which sorts by
// byte and folds only ASCII, can give the same pages as userkit. In a million
// people, a surname has about 4,700 bearers and a full name about 21.
var (
	givenNames = strings.Fields(`
		Aaliyah Aarav Abdullah Abigail Adam Adriana Agnes Ahmed Aisha Akira Alejandro Alice Amara Amelia Amir Ananya
		Anders Andrea Angela Anika Antonio Arjun Arthur Astrid Aurora Ayumi Barbara Beatriz Benjamin Bianca Bjorn Boris
		Brandon Brenda Bruno Caleb Camila Carlos Carmen Catherine Cecilia Charlotte Chidi Chloe Christopher Clara Colin Connor
		Cynthia Daisuke Daniel Daria David Deborah Deepak Dennis Diego Dmitri Dorothy Dylan Edward Efua Elena Elijah
		Elizabeth Emeka Emily Emma Enrique Esther Ethan Ewa Fabio Farah Fatima Felix Fernando Fiona Florence Francesca
		Freya Gabriel Gareth George Giulia Grace Gregory Gustavo Hamza Hannah Harold Haruki Hassan Heather Helga Henry
		Hiroshi Hugo Ibrahim Imani Ingrid Irina Isaac Isabella Ivan Jacob James Jasmine Javier Jennifer Jessica Jiho
		Joanna Johan Jonathan Jorge Joseph Joshua Judith Julian Kamal Karen Katarzyna Keiko Kenneth Kevin Khalid Kimberly
		Kofi Kwame Lakshmi Lars Laura Leila Leonardo Liam Linda Logan Lorenzo Lucas Lucy Magnus Manuel Marco
		Margaret Maria Mateo Matthew Maya Mehmet Melissa Michael Miguel Minjun Miriam Mohammed Monica Nadia Nancy Naomi
		Natalia Nathan Neha Ngozi Nicholas Nikolai Noah Nora Olga Oliver Olivia Omar Oscar Pablo Pamela Patrick
		Paula Pedro Peter Philip Pierre Piotr Priya Quentin Rachel Rafael Rahul Rebecca Ricardo Robert Rosa Ruth
		Ryan Sakura Samuel Sandra Sanjay Sarah Sebastian Sergei Simon Sofia Stefan Stephanie Susan Sven Tariq Tatiana
		Teresa Thomas Timothy Tobias Uma Ursula Valentina Victor Vikram Walter Wei William Ximena Yasmin Yusuf Zoe`)

	surnames = strings.Fields(`
		Abbott Acosta Adams Adeyemi Agarwal Aguilar Alvarez Anderson Andersson Armstrong Bailey Baker Banerjee Barnes Bauer Becker
		Bennett Bergstrom Bianchi Bishop Brooks Brown Bryant Burns Butler Campbell Cardoso Carter Castillo Castro Chapman Chavez
		Cheng Choi Clark Coleman Collins Colombo Cooper Crawford Cruz Cunningham Davies Delgado Demir Desai Diallo Diaz
		Dixon Douglas Dubois Duncan Dvorak Edwards Elliott Eriksen Esposito Evans Ferguson Fernandez Ferrari Ferreira Fischer Fitzgerald
		Fletcher Flores Foster Fournier Fraser Fujita Gallagher Garcia Gardner Gibson Gomez Gonzalez Gordon Graham Greene Griffin
		Gupta Gutierrez Haddad Hamilton Hansen Harris Hashimoto Hawkins Hayes Henderson Hernandez Hoffmann Holmes Horvath Howard Huang
		Hughes Hunter Hussain Ivanov Jackson Jansen Jenkins Jensen Jimenez Johnson Jones Kapoor Kaplan Kelly Kennedy Khan
		Kobayashi Kovacs Kowalski Kumar Kuznetsov Lambert Larsen Laurent Lefebvre Lewis Lindqvist Lopez Marshall Martinez Matsumoto Mendoza
		Mensah Meyer Miller Mitchell Moore Morales Moreau Morgan Morris Mueller Murphy Mwangi Nakamura Nelson Nguyen Nielsen
		Novak Nowak Okafor Oliveira Olsen Ortiz Owens Ozturk Palmer Papadopoulos Parker Patel Pereira Perez Petrov Phillips
		Popescu Porter Powell Quinn Rahman Ramirez Reddy Reyes Reynolds Richardson Rivera Robinson Rodriguez Rogers Romero Rossi
		Russell Saito Sanchez Santos Schmidt Schneider Scott Sharma Silva Simpson Singh Smirnov Smith Sokolov Stewart Sullivan
		Suzuki Takahashi Tanaka Taylor Thompson Torres Turner Usman Vargas Vasquez Virtanen Wagner Walker Wallace Watanabe Watson
		Weber Williams Wilson Wright Yamamoto`)

	// providers each hold a quarter of the mailboxes.
	providers = []string{"bluebird", "fastpigeon", "northwind", "postbox"}
)
