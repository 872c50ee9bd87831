<?xml version="1.0" encoding="UTF-8"?>
<!-- Maven only fetches the jars. ../builds.js compiles with javac, which spares the download of more plugins. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>countersign</groupId>
  <artifactId>nimbus-client</artifactId>
  <version>0</version>

  <dependencies>
    <!-- It names an exact version of each of its own dependencies. -->
    <dependency>
      <groupId>com.nimbusds</groupId>
      <artifactId>oauth2-oidc-sdk</artifactId>
      <version>11.39</version>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-dependency-plugin</artifactId>
        <version>3.11.0</version>
      </plugin>
    </plugins>
  </build>
</project>
