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
            .FirstOrDefault(made => made.Declared == declared)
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

    public static bool AreIn(Assembly assembly) => assembly.IsDefined(typeof(GeneratedRepositoryAttribute));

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

    /// <summary>Reports all that is wrong at once.</summary>
    public static void Check(IEnumerable<RepositoryRegistration> repositories, ISessionFactoryImplementor factory)
    {
        if (repositories.SelectMany(repository => repository.Faults(factory)).Distinct().ToList() is [_, ..] faults)
        {
            throw new QueryException(string.Join(Environment.NewLine, faults));
        }
    }

    public object Create(IServiceProvider services, object? key) =>
        _constructor.Invoke(new RepositoryContext(services, key));

    private static string? Fault(string name, Action check)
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
        return Fault(Interface.Name, () => EntityOf(factory, types[0], types[1])) is { } fault
            ? [fault]
            : methods.Select(method => Fault(method.Name, () => method.BoundTo(factory))).OfType<string>();
    }
}
