using System.Reflection;
using NHibernate;
using NHibernate.Engine;
using OrmPatterns.NH.Generated;
using OrmPatterns.NH.Querying;

namespace OrmPatterns.NH.Repositories;

/// <summary>A declared repository, and the class that was generated for it.</summary>
internal sealed class RepositoryRegistration
{
    private readonly Type _implementation;
    private readonly ConstructorInvoker _constructor;

    public RepositoryRegistration(Type declared)
    {
        Interface = declared;
        _implementation = declared
            .Assembly.GetCustomAttributes<GeneratedRepositoryAttribute>()
            .FirstOrDefault(generated => generated.Declared == declared)
            ?.Implementation
            ?? throw new StartupException(
                declared.IsDefined(typeof(RepositoryAttribute))
                    ? $"{declared.Name} has no implementation, as the source generator did not run on its project. Reference the OrmPatterns.NH package there; "
                        + "with project references, add OrmPatterns.NH.Generators with OutputItemType=\"Analyzer\"."
                    : $"{declared.Name} is not a declared repository. Mark the interface with [Repository]."
            );
        _constructor = ConstructorInvoker.Create(_implementation.GetConstructors()[0]);
    }

    public Type Interface { get; }

    public static bool AreDeclaredIn(Assembly assembly) => assembly.IsDefined(typeof(GeneratedRepositoryAttribute));

    public static EntityModel EntityOf(ISessionFactoryImplementor factory, Type entity, Type id)
    {
        var model = EntityModel.Find(factory, entity)
            ?? throw new MappingException(
                $"{entity.Name} is not mapped, so it has no repository. Add its map with AddMapping."
            );
        var mapped = model.Persister.IdentifierType.ReturnedClass;
        if (!mapped.IsAssignableFrom(id))
        {
            throw new MappingException(
                $"The id of {entity.Name} is {mapped.Name}, not {id.Name}. Use IRepository<{entity.Name}, {mapped.Name}>."
            );
        }

        return model;
    }

    /// <summary>Checks every repository against the mappings, and reports all faults in one exception.</summary>
    public static async Task CheckAsync(
        IEnumerable<RepositoryRegistration> repositories,
        ISessionFactoryImplementor factory
    )
    {
        // A check compiles the repository's queries, so the checks share the cores.
        var checks = repositories.Select(repository => Task.Run(() => repository.Faults(factory).ToList()));
        var results = await Task.WhenAll(checks).ConfigureAwait(false);
        var faults = results.SelectMany(ofOne => ofOne).Distinct().ToList();
        if (faults.Count > 0)
        {
            throw new QueryException(string.Join(Environment.NewLine, faults));
        }
    }

    public object Create(IServiceProvider services, object? key) =>
        _constructor.Invoke(new RepositoryContext(services, key));

    private static string? FaultOf(string name, Action check)
    {
        try
        {
            check();
            return null;
        }
        catch (Exception failure)
            when (failure
                    is HibernateException
                        or NotSupportedException
                        or ArgumentException
                        or Antlr.Runtime.RecognitionException
            )
        {
            return $"{name}: {failure.Message}";
        }
    }

    private IEnumerable<string> Faults(ISessionFactoryImplementor factory)
    {
        var types = Interface
            .GetInterfaces()
            .First(type => type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IRepository<,>))
            .GetGenericArguments();
        var methods = _implementation
            .GetFields(BindingFlags.Static | BindingFlags.NonPublic)
            .Select(field => field.GetValue(null))
            .OfType<QueryMethod>();
        if (FaultOf(Interface.Name, () => EntityOf(factory, types[0], types[1])) is { } fault)
        {
            return [fault];
        }

        return methods.Select(method => FaultOf(method.Name, () => method.BoundTo(factory))).OfType<string>();
    }
}
